/** Sorts ids so that each comes after its dependencies. Cycles are tolerated. */
export function topologicalSort(ids: readonly number[], dependenciesOf: (id: number) => readonly number[]): number[] {
  const unvisited = new Set(ids);
  const ordered: number[] = [];
  const visit = (id: number): void => {
    if (!unvisited.delete(id)) return;
    dependenciesOf(id).forEach(visit);
    ordered.push(id);
  };
  ids.forEach(visit);
  return ordered;
}
