/** Each id after those of the others that it needs. */
export function inOrderOfNeed(ids: readonly number[], neededBy: (id: number) => readonly number[]): number[] {
  const [waiting, ordered] = [new Set(ids), [] as number[]];
  const visit = (id: number): void => {
    if (!waiting.delete(id)) return;
    neededBy(id).forEach(visit);
    ordered.push(id);
  };
  ids.forEach(visit);
  return ordered;
}
