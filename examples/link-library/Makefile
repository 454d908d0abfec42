# make && ppgrig run rest --firmware build/watch.elf
NAME = watch

# Copy these two folders into your project.
LINK = ../../firmware/link
INCLUDE = ../../firmware/include

SOURCES = main.c ../own-algorithm/beat_timer.c
SOURCES += $(addprefix $(LINK)/,ppg_link.c ppg_messages.c ppg_frame.c ppg_meter.c ppg_fault.c)
FLAGS = -I$(LINK) -I$(INCLUDE)

include ../nrf52840/gcc.mk
