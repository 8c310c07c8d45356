\ A bakery's most profitable day. The variables are trays baked.
Maximize
 profit: 18 bread + 27 croissants + 32 cakes
Subject To
 flour_kg: 6 bread + 3 croissants + 2 cakes <= 150
 butter_kg: 2 croissants + 1.5 cakes <= 36
 oven_hours: 0.75 bread + 0.5 croissants + cakes <= 26
 standing_order: bread >= 10
Bounds
 cakes <= 8
End
