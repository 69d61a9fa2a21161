chips:
  panel:
    model: cat3649
    adim: {chip: 9030000.pl061, line: 0}
  keys:
    model: ncp5612
    cntl: {chip: 9030000.pl061, line: 1}

lights:
  display: {chip: panel}
  keyboard: {chip: keys, kind: keyboard}
