import { readFileSync, writeFileSync } from 'node:fs';

const escapeHtml = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** Writes one page, and returns its title, which is the first paragraph of its source. */
export default function render({ source, layout, target }) {
  const [title, ...paragraphs] = readFileSync(source, 'utf8')
    .trim()
    .split(/\n\s*\n/);
  const parts = {
    title: escapeHtml(title),
    body: paragraphs.map((text) => `<p>${escapeHtml(text)}</p>`).join('\n'),
  };
  writeFileSync(
    target,
    readFileSync(layout, 'utf8').replace(/\[(title|body)\]/g, (_, name) => parts[name]),
  );
  return title;
}
