import { escapeXml } from '@tocsin/formats';
import yaml from 'js-yaml';
import type { Fields, Node } from './node.ts';
import type { Format } from './read.ts';

/** What XML calls the entries of a list, where that is not its name without the "s". */
const ENTRY_TAGS: Readonly<Record<string, string>> = {
  preprocessing: 'step',
  dependencies: 'dependency',
  lld_macro_paths: 'lld_macro_path',
};

export function writeTree(root: Fields, format: Format): string {
  if (format === 'json') return JSON.stringify(root);
  if (format === 'yaml') return yaml.dump(root, { lineWidth: -1, noRefs: true, skipInvalid: true });
  return `<?xml version="1.0" encoding="UTF-8"?>\n${elements(Object.entries(root), '')}`;
}

function elements(members: readonly (readonly [string, Node | undefined])[], indent: string): string {
  const written = members.map(([tag, node]) => {
    if (node === undefined) return '';
    if (typeof node === 'string')
      return node === '' ? `${indent}<${tag}/>\n` : `${indent}<${tag}>${escapeXml(node)}</${tag}>\n`;
    const inner = Array.isArray(node)
      ? node.map((each) => [ENTRY_TAGS[tag] ?? tag.slice(0, -1), each] as const)
      : Object.entries(node);
    return `${indent}<${tag}>\n${elements(inner, `${indent}    `)}${indent}</${tag}>\n`;
  });
  return written.join('');
}
