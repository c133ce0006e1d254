import { ExpressionType } from '@tocsin/regex';
import { editors } from './editing/index.ts';
import type { Transaction } from './transaction.ts';

const { matches, doesNotMatch } = ExpressionType;

const DEFAULTS = [
  [
    'File systems for discovery',
    matches,
    0,
    ['^(btrfs|ext2|ext3|ext4|jfs|jfs2|reiser|xfs|ffs|ufs|vxfs|hfs|refs|apfs|ntfs|fat32|zfs)$'],
  ],
  [
    'Network interfaces for discovery',
    doesNotMatch,
    1,
    [
      '^Software Loopback Interface',
      '^lo$',
      '^(In)?[Ll]oop[Bb]ack[0-9._]*$',
      '^NULL[0-9.]*$',
      '^[Ll]o[0-9.]*$',
      '^[Ss]ystem$',
      '^Nu[0-9.]*$',
    ],
  ],
  [
    'Storage devices for SNMP discovery',
    doesNotMatch,
    1,
    ['^(Physical memory|Virtual memory|Memory buffers|Cached memory|Swap space)$'],
  ],
  [
    'Windows service names for discovery',
    doesNotMatch,
    1,
    ['^(MMCSS|gupdate|SysmonLog|clr_optimization_v2.0.50727_32|clr_optimization_v4.0.30319_32)$'],
  ],
  ['Windows service startup states for discovery', matches, 1, ['^(automatic|automatic delayed)$']],
] as const;

/** Creates the global regular expressions that Zabbix's templates expect. */
export function createDefaultRegexps(transaction: Transaction): void {
  for (const [name, type, caseSensitive, patterns] of DEFAULTS) {
    editors.regexp.create(transaction, {
      name,
      expressions: patterns.map((expression) => ({ expression, expression_type: type, case_sensitive: caseSensitive })),
    });
  }
}
