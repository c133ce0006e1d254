// Finds where two observations differ. Lists count as unordered.

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Pairs each of Zabbix's rows with the most similar of Tocsin's. Both lists have the same length. */
function listDifferences(wanted, got, path, isExtra) {
  const unmatched = [...got];
  const takeSame = (row) => {
    const index = unmatched.findIndex((other) => differencesOf(row, other, path, isExtra).length === 0);
    return index !== -1 && unmatched.splice(index, 1);
  };
  return wanted
    .filter((row) => !takeSame(row))
    .flatMap((row) => {
      const candidates = unmatched.map((other) => differencesOf(row, other, path, isExtra));
      const weights = candidates.map((found) => found.length + 100 * found.filter(isOfIdentity).length);
      const best = weights.indexOf(Math.min(...weights));
      unmatched.splice(best, 1);
      return candidates[best];
    });
}

const isOfIdentity = ({ zabbix, tocsin }) =>
  [zabbix, tocsin].every((value) => typeof value === 'string' && value.startsWith('<<'));

/**
 * Each difference as `{path, zabbix, tocsin}`. Tocsin has fields of its own and of Zabbix 6.0, so a field that only it
 * returns counts only if `isExtra(path)` says so.
 */
export function differencesOf(zabbix, tocsin, path, isExtra) {
  if (Array.isArray(zabbix) && Array.isArray(tocsin) && zabbix.length === tocsin.length)
    return listDifferences(zabbix, tocsin, path, isExtra);
  // Zabbix has a few numbers that are no strings. PHP writes an object without fields as an empty list.
  if (!isObject(zabbix) || !(isObject(tocsin) || tocsin?.length === 0))
    return zabbix === tocsin || (typeof zabbix === 'number' && String(zabbix) === tocsin)
      ? []
      : [{ path, zabbix, tocsin }];
  const extras = Object.keys(tocsin).filter((field) => !(field in zabbix) && isExtra(`${path}.${field}`));
  return [...Object.keys(zabbix), ...extras].flatMap((field) =>
    differencesOf(zabbix[field], tocsin[field], `${path}.${field}`, isExtra),
  );
}
