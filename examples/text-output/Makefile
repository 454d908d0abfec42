# make && ppgrig run rest --firmware build/watch.elf --feed sensors
NAME = watch
SOURCES = main.c board.c heart_rate.c
FLAGS = --specs=nosys.specs -u _printf_float -Wl,--defsym=HEAP_BYTES=2048

include ../nrf52840/gcc.mk

# The rig looks for the side file beside the ELF.
$(BUILD)/$(NAME).elf: $(BUILD)/$(NAME).toml
$(BUILD)/$(NAME).toml: $(NAME).toml
	mkdir -p $(BUILD)
	cp $< $@
