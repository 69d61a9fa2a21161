# An N64L1603 on a Raspberry Pi.
#   GPIO2 (header pin 3) -> SDA, GPIO3 (pin 5) -> SCL, 3.3 V (pin 1) -> VCC, and a common ground
#   A2, A1 and A0 to ground give 0x68. Real-time clocks often sit there too; A0 high gives 0x69.
#   Each LED goes from the supply, through its resistor, to an output.
# In config.txt: dtparam=i2c_arm=on
chips:
  dimmer:
    model: n64l1603
    i2c: {bus: 1, address: 0x68}

lights:
  logo: {chip: dimmer, channels: [0, 1, 2, 3], led_current_ma: 20}
