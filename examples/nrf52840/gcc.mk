# Builds $(BUILD)/$(NAME).elf from $(SOURCES), with Arm's GCC and newlib, for an nRF52840-DK.
CHIP := $(dir $(lastword $(MAKEFILE_LIST)))
BUILD ?= build

FLAGS += -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O2 -g -Wall -Wextra -Werror
FLAGS += -ffunction-sections -fdata-sections -Wl,--gc-sections -I$(CHIP)
FLAGS += --specs=nano.specs -nostartfiles -T $(CHIP)nrf52840.ld

$(BUILD)/$(NAME).elf: $(SOURCES) $(CHIP)startup.c $(wildcard *.h $(CHIP)*.h $(CHIP)*.ld)
	mkdir -p $(BUILD)
	arm-none-eabi-gcc $(FLAGS) $(filter %.c,$^) -lm -o $@
