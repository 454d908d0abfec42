# make && ppgrig run rest --firmware build/watch.elf --feed sensors
# With I2C=twi it reads the sensor through the legacy controller, as many Zephyr boards do.
NAME = watch
SOURCES = main.c board.c heart_rate.c
FLAGS = --specs=nosys.specs -u _printf_float -Wl,--defsym=HEAP_BYTES=2048
FLAGS += $(if $(filter twi,$(I2C)),-DLEGACY_TWI)

include ../nrf52840/gcc.mk

# The rig looks for the side file beside the ELF.
$(BUILD)/$(NAME).elf: $(BUILD)/$(NAME).toml
$(BUILD)/$(NAME).toml: $(NAME).toml
	mkdir -p $(BUILD)
	cp $< $@
