/** Stands where a value was: its position among the values that a walk of the statement gives. */
export class Slot {
  position = -1;
}
