/* The flash below app_start and the RAM below the .bss are the SoftDevice's. There is no .data. */
ENTRY(reset_handler)
SECTIONS {
    .text app_start : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .bss 0x20008000 : { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; }
    /DISCARD/ : { *(.ARM.exidx*) }
}
