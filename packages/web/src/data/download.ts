/** A spreadsheet would run a text that begins like a formula, so that gets an apostrophe. */
function cell(text: string): string {
  const safe = /^\s*[=+\-@]|^[\t\r]/.test(text) && !/^-?[\d.]+(e[+-]?\d+)?$/i.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function download(name: string, type: string, content: string): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export function downloadCsv(name: string, rows: readonly (readonly string[])[]): void {
  download(`${name}.csv`, 'text/csv', `\ufeff${rows.map((row) => `${row.map(cell).join()}\r\n`).join('')}`);
}
