Maximize
 value: 3.1 a + 2 b + [ 8 a * c ] / 2 + 0.25
Subject To
 pick: a + b + c = 2
 load: 0.5 <= 0.3 a + 0.4 b + 0.6 c <= 0.8
Binaries
 a b c
End
