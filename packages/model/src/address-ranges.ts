import { range, sum } from '@tocsin/utils';

/** Addresses such as `10.0.1-3.1-254`, `10.0.4.0/24` or `fe80::1-ff`, with commas between. */
export interface AddressRanges {
  readonly size: number;
  includes(address: string): boolean;
  addresses(): Generator<string>;
}

/** The minimum and maximum of each IPv4 octet or IPv6 group. */
type Groups = readonly (readonly [number, number])[];

const IPV4 = { count: 4, bits: 8, radix: 10 };
const IPV6 = { count: 8, bits: 16, radix: 16 };

function parseGroups(text: string): Groups | undefined {
  const [address = '', prefix, excess] = text.split('/');
  const isV6 = address.includes(':');
  const { count, bits, radix } = isV6 ? IPV6 : IPV4;
  const [head = [], tail] = address.split('::').map((half) => (half === '' ? [] : half.split(isV6 ? ':' : '.')));
  const parts = tail
    ? [...head, ...range(Math.max(0, count - head.length - tail.length)).map(() => '0'), ...tail]
    : head;
  const form = isV6 ? /^[\da-f]{1,4}(-[\da-f]{1,4})?$/i : /^\d{1,3}(-\d{1,3})?$/;
  const isMasked = prefix !== undefined;
  if (parts.length !== count || excess !== undefined || !parts.every((part) => form.test(part))) return undefined;
  if (isMasked && (address.includes('-') || !/^\d+$/.test(prefix) || Number(prefix) > count * bits)) return undefined;
  const groups = parts.map((part, index): [number, number] => {
    const [low, high = low!] = part.split('-').map((digits) => Number.parseInt(digits, radix));
    const free = isMasked ? 2 ** Math.max(0, Math.min(bits, (index + 1) * bits - Number(prefix))) : 1;
    return [low! - (low! % free), high - (high % free) + free - 1];
  });
  return groups.every(([low, high]) => low <= high && high < 2 ** bits) ? groups : undefined;
}

function* combinations([first, ...rest]: Groups): Generator<number[]> {
  if (!first) return yield [];
  for (let value = first[0]; value <= first[1]; value++)
    for (const others of combinations(rest)) yield [value, ...others];
}

export function parseAddressRanges(text: string): AddressRanges | undefined {
  const texts = text.split(',').map((part) => part.trim());
  const ranges = texts.map((part) => parseGroups(part) ?? []);
  if (ranges.some((groups) => groups.length === 0)) return undefined;
  const sizeOf = (groups: Groups): number => groups.reduce((product, [low, high]) => product * (high - low + 1), 1);
  return {
    size: sum(ranges, sizeOf),
    includes(address) {
      const candidate = parseGroups(address) ?? [];
      return ranges.some(
        (groups) =>
          groups.length === candidate.length &&
          groups.every(([low, high], index) => candidate[index]![0] >= low && candidate[index]![0] <= high),
      );
    },
    *addresses() {
      for (const [index, groups] of ranges.entries()) {
        // Skip the network and broadcast addresses of an IPv4 subnet.
        const skipsEnds = groups.length === 4 && texts[index]!.includes('/') && sizeOf(groups) > 2;
        let count = 0;
        for (const numbers of combinations(groups)) {
          if (skipsEnds && [1, sizeOf(groups)].includes(++count)) continue;
          yield groups.length === 4
            ? numbers.join('.')
            : new URL(`http://[${numbers.map((group) => group.toString(16)).join(':')}]`).hostname.slice(1, -1);
        }
      }
    },
  };
}

/** Parses a list such as `22,8000-8010`. */
export function parseNumberRanges(text: string): (readonly [number, number])[] | undefined {
  const ranges = text.split(',').map((part) => {
    const [, low, high = low] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    return [Number(low), Number(high)] as const;
  });
  return ranges.every(([low, high]) => low <= high) ? ranges : undefined;
}

export function isInRanges(text: string, number: number): boolean {
  return parseNumberRanges(text)?.some(([low, high]) => number >= low && number <= high) ?? false;
}
