export default function double(number) {
  return number * 2;
}

export const doubleAll = (numbers) => numbers.map(double);
