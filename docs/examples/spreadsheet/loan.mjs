// npx threadboard run ./loan.mjs --input loans.csv --format csv --set rate=0.05 -o payments.csv
let monthlyRate;

export function setup({ rate } = {}) {
  if (!(rate > 0)) throw new Error('Give the yearly rate, as in --set rate=0.05');
  monthlyRate = rate / 12;
}

// A row is an object of strings, and each field of the result becomes a column.
export default function loan(row) {
  const [amount, months] = [Number(row.amount), Number(row.years) * 12];
  if (!(amount > 0 && months > 0)) throw new Error('The amount and the years must be numbers above 0');
  const payment = (amount * monthlyRate) / (1 - (1 + monthlyRate) ** -months);
  return { payment: payment.toFixed(2), interest: (payment * months - amount).toFixed(2) };
}
