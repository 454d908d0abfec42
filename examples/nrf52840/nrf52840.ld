/* A conventional layout: data, then the heap, and the stack at the top of RAM. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 256K
}

ENTRY(Reset_Handler)
HEAP_BYTES = DEFINED(HEAP_BYTES) ? HEAP_BYTES : 0;
__StackTop = ORIGIN(RAM) + LENGTH(RAM);
__StackLimit = __StackTop - 8K;

SECTIONS
{
    .text : { KEEP(*(.isr_vector)) *(.text*) *(.rodata*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(4) { _sdata = .; *(.data*) _edata = .; } > RAM AT > FLASH
    _sidata = LOADADDR(.data);
    .bss (NOLOAD) : { _sbss = .; *(.bss*) *(COMMON) _ebss = .; } > RAM
    .heap (NOLOAD) : ALIGN(8) { __HeapBase = .; . += HEAP_BYTES; __HeapLimit = .; } > RAM
}
