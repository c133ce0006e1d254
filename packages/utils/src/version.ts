/** Compares the leading numbers of two versions, such as `2.9.10-beta` and `2.11`. */
export function isOlderVersion(version: string, than: string): boolean {
  const numbers = version.split('.').map((part) => Number.parseInt(part, 10));
  const differences = than.split('.').map((part, index) => (numbers[index] ?? 0) - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) < 0;
}
