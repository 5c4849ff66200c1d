/** Drops the films that have no rating, and adds a field to the others. */
export default function keepRated(film) {
  const rating = film['IMDB Rating'];
  return rating === null ? undefined : { ...film, stars: Math.round(rating / 2) };
}
