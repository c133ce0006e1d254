import { runToEnd } from '@tocsin/runtime';
import { parseFiles, type ParsedFiles, type ParseRequest } from '../parse-files.ts';
import type { Fields } from '../tree/node.ts';
import type { Format } from '../tree/read.ts';
import { writeTree } from '../tree/write.ts';
import { type PackedTree, packTree, unpackTree } from './packed-tree.ts';

// What the file thread can do. Piscina calls these by name.

export interface ParseReply extends Pick<ParsedFiles, 'errors' | 'warnings'> {
  /** The exports and the sections. */
  readonly tree: PackedTree;
}

export interface WriteRequest {
  readonly tree: PackedTree;
  readonly format: Format;
  readonly isIndented: boolean;
}

export function parse(request: ParseRequest): ParseReply {
  const { exports, sections, errors, warnings } = parseFiles(request);
  return { tree: runToEnd(packTree([exports, sections])), errors, warnings };
}

export function write({ tree, format, isIndented }: WriteRequest): string {
  return writeTree(runToEnd(unpackTree(tree)) as Fields, format, isIndented);
}
