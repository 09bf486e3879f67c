uint8 LEFT = 0
uint8 CENTER = 1
uint8 RIGHT = 2
uint8 FLOOR = 0
uint8 CLIFF = 1

uint8 sensor
uint8 state
uint16 bottom
