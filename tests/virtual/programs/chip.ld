/* Everything constant goes in one section, and there is no .data, so that an image is one run of bytes. */
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 256K
}
ENTRY(reset_handler)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
    .bss : { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}
PROVIDE(hard_fault = unexpected | 1);
PROVIDE(bus_fault = unexpected | 1);
PROVIDE(usage_fault = unexpected | 1);
PROVIDE(svcall = unexpected | 1);
PROVIDE(pendsv = unexpected | 1);
PROVIDE(systick = unexpected | 1);
PROVIDE(uart_irq = unexpected | 1);
PROVIDE(timer0_irq = unexpected | 1);
PROVIDE(rtc1_irq = unexpected | 1);
PROVIDE(swi0 = unexpected | 1);
PROVIDE(swi1 = unexpected | 1);
PROVIDE(gpiote_irq = unexpected | 1);
