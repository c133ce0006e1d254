import { range, sum } from '@tocsin/utils';

/** Addresses such as `10.0.1-3.1-254`, `10.0.4.0/24` or `fe80::1-ff`, with commas between. */
export interface AddressRanges {
  readonly size: number;
  includes(address: string): boolean;
  addresses(): Generator<string>;
}

/** The least and the greatest of each octet, or of each group of IPv6. */
type Groups = readonly (readonly [number, number])[];

function groupsOf(written: string): Groups | undefined {
  const [address = '', prefix, excess] = written.split('/');
  const isV6 = address.includes(':');
  const [count, bits, radix] = isV6 ? [8, 16, 16] : [4, 8, 10];
  const [head = [], tail] = address.split('::').map((half) => (half === '' ? [] : half.split(isV6 ? ':' : '.')));
  const parts = tail
    ? [...head, ...range(Math.max(0, count - head.length - tail.length)).map(() => '0'), ...tail]
    : head;
  const form = isV6 ? /^[\da-f]{1,4}(-[\da-f]{1,4})?$/i : /^\d{1,3}(-\d{1,3})?$/;
  const isMasked = prefix !== undefined;
  if (parts.length !== count || excess !== undefined || !parts.every((part) => form.test(part))) return undefined;
  if (isMasked && (address.includes('-') || !/^\d+$/.test(prefix) || Number(prefix) > count * bits)) return undefined;
  const groups = parts.map((part, place): [number, number] => {
    const [low, high = low!] = part.split('-').map((digits) => Number.parseInt(digits, radix));
    const free = isMasked ? 2 ** Math.max(0, Math.min(bits, (place + 1) * bits - Number(prefix))) : 1;
    return [low! - (low! % free), high - (high % free) + free - 1];
  });
  return groups.every(([low, high]) => low <= high && high < 2 ** bits) ? groups : undefined;
}

function* combinations([first, ...rest]: Groups): Generator<number[]> {
  if (!first) return yield [];
  for (let value = first[0]; value <= first[1]; value++)
    for (const others of combinations(rest)) yield [value, ...others];
}

export function parseAddressRanges(written: string): AddressRanges | undefined {
  const texts = written.split(',').map((part) => part.trim());
  const all = texts.flatMap((part) => [groupsOf(part) ?? []]);
  if (all.some((groups) => groups.length === 0)) return undefined;
  const sizeOf = (groups: Groups): number => groups.reduce((product, [low, high]) => product * (high - low + 1), 1);
  return {
    size: sum(all, sizeOf),
    includes(address) {
      const own = groupsOf(address) ?? [];
      return all.some(
        (groups) =>
          groups.length === own.length &&
          groups.every(([low, high], place) => own[place]![0] >= low && own[place]![0] <= high),
      );
    },
    *addresses() {
      for (const [place, groups] of all.entries()) {
        // The first and last address of an IPv4 network are nobody's.
        const skipsEnds = groups.length === 4 && texts[place]!.includes('/') && sizeOf(groups) > 2;
        let count = 0;
        for (const numbers of combinations(groups)) {
          if (skipsEnds && [1, sizeOf(groups)].includes(++count)) continue;
          yield groups.length === 4
            ? numbers.join('.')
            : new URL(`http://[${numbers.map((each) => each.toString(16)).join(':')}]`).hostname.slice(1, -1);
        }
      }
    },
  };
}

/** Such as `22,8000-8010`. */
export function parseNumberRanges(written: string): (readonly [number, number])[] | undefined {
  const ranges = written.split(',').map((part) => {
    const [, low, high = low] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    return [Number(low), Number(high)] as const;
  });
  return ranges.every(([low, high]) => low <= high) ? ranges : undefined;
}

export function isInRanges(written: string, number: number): boolean {
  return parseNumberRanges(written)?.some(([low, high]) => number >= low && number <= high) ?? false;
}
