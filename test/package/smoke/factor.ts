export enum Factor {
  Two = 2,
}
