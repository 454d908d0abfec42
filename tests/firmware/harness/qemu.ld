/* QEMU's mps2-an386 has 4 MB at address 0 and 4 MB at 0x20000000. */
ENTRY(reset)

SECTIONS
{
    .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .ARM.exidx : { *(.ARM.exidx*) }
    .data 0x20000000 : { *(.data*) }
    .bss : { *(.bss*) }
    stack_top = 0x20400000;
}
