uint8 LEFT = 0
uint8 CENTER = 1
uint8 RIGHT = 2
uint8 RELEASED = 0
uint8 PRESSED = 1

uint8 bumper
uint8 state
