NAME          bilevel FREE
ROWS
 N  goal
 L  town.limit
COLUMNS
    x  goal  0
    x  town.limit  -1
    MARKER  'MARKER'  'INTORG'
    town.y  goal  -7
    town.y  town.limit  1
    MARKER  'MARKER'  'INTEND'
RHS
    RHS  town.limit  0
    RHS  goal  -100
BOUNDS
 LO BOUND  x  0
 UP BOUND  x  3
 LO BOUND  town.y  0
 UP BOUND  town.y  9
ENDATA
