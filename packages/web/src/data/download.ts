/** A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe. */
function formatCsvCell(text: string): string {
  const startsLikeFormula = /^\s*[=+\-@]|^[\t\r]/.test(text);
  const isNumber = /^-?[\d.]+(e[+-]?\d+)?$/i.test(text);
  const safe = startsLikeFormula && !isNumber ? `'${text}` : text;
  return /[",;\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function download(name: string, type: string, content: string): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export function downloadCsv(name: string, rows: readonly (readonly string[])[]): void {
  download(`${name}.csv`, 'text/csv', `\ufeff${rows.map((row) => `${row.map(formatCsvCell).join()}\r\n`).join('')}`);
}
