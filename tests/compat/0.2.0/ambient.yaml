sensor: {device: opt3001, scale: 2.5}
lights:
  display: {curve: [[0, 10%], [100, 40%], [10000, 100%]], min: 15%, max: 90%}
  keyboard: {curve: [[0, 60%], [30, 0%]]}
