/* The layout of every image. The builder puts the port's MEMORY ahead of this. */
ENTRY(reset_handler)

/* The stack is lowest in RAM, so that an overflow faults before it can reach any data. It is no section,
 * so that size(1) does not count the room that is set aside for it. */
__StackLimit = ORIGIN(STACK);
__StackTop = ORIGIN(STACK) + LENGTH(STACK);

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text .text.*)
    } > FLASH

    .rodata : ALIGN(4) {
        *(.rodata .rodata.*)
    } > FLASH

    /* Of objects that were built with -fPIC. Nothing moves, so it is constant. */
    .got : { *(.got .got.plt) } > FLASH

    .init_array : ALIGN(4) {
        __init_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) .init_array))
        __init_array_end = .;
    } > FLASH

    .data : ALIGN(4) {
        __data_start__ = .;
        *(.data .data.*)
        INCLUDE other_data.ld
        . = ALIGN(4);
        __data_end__ = .;
    } > RAM AT > FLASH
    __data_load__ = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4) {
        __bss_start__ = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        __bss_end__ = .;
    } > RAM AT > RAM

    /* For firmware/runtime/heap.c, or an algorithm's own heap. */
    PROVIDE(__HeapBase = ALIGN(__bss_end__, 8));
    PROVIDE(__HeapLimit = ORIGIN(RAM) + LENGTH(RAM));
    PROVIDE(end = ALIGN(__bss_end__, 8));
    PROVIDE(_end = ALIGN(__bss_end__, 8));
    PROVIDE(__end__ = ALIGN(__bss_end__, 8));

    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.* .fini_array .fini_array.*) }
}
