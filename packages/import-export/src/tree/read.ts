import { contentsOf, DocumentError, parseJson, Xml, type XmlElement } from '@tocsin/formats';
import { decodeText } from '@tocsin/utils';
import yaml from 'js-yaml';
import { InvalidFiles } from './diagnostics.ts';
import { type Fields, isFields, type Node, positions } from './node.ts';

export const FORMATS = ['yaml', 'xml', 'json'] as const;
export type Format = (typeof FORMATS)[number];

export interface SourceFile {
  /** Empty for text that was sent to the API without a file name. */
  readonly name: string;
  readonly format: Format;
  readonly text: string;
}

const MAX_NODES = 3_000_000;
const MAX_DEPTH = 64;
const MAX_TAGS = 10_000;
/** Aliases may make a file this many times larger. */
const MAX_EXPANSION = 50;

const TOO_MANY_NODES = `it has more than ${MAX_NODES} entries; split it into several files`;
const TOO_DEEP = `it nests deeper than ${MAX_DEPTH} levels`;

// js-yaml stays at version 4. Version 5 rejects files that users have, such as a `]` that is not indented past its
// key, and quotes some exported strings differently.
const { types } = yaml as unknown as { types: Record<'null' | 'merge', yaml.Type> };
const SCHEMA = yaml.FAILSAFE_SCHEMA.extend({ implicit: [types.null, types.merge] });

export function formatOf(fileName: string): Format | undefined {
  const extension = /\.(\w+)$/.exec(fileName.toLowerCase())?.[1];
  return extension === 'yml' ? 'yaml' : FORMATS.find((format) => format === extension);
}

/** Decodes a file from UTF-8, UTF-16, or the encoding that its XML declaration names. */
export function decodeFile(name: string, bytes: Uint8Array): string {
  const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(
    Buffer.from(bytes.subarray(0, 200)).toString('latin1'),
  )?.[1];
  let text;
  try {
    text = declared && !/^utf/i.test(declared) ? new TextDecoder(declared).decode(bytes) : decodeText(bytes);
  } catch {
    throw fileError(name, 1, `the encoding ${declared} is unknown`);
  }
  if (text === undefined) throw fileError(name, 0, 'it is not UTF-8 or UTF-16 text; save it as UTF-8');
  return text;
}

/** Parses a file into one mapping per document. */
export function readTree({ name, format, text }: SourceFile): Fields[] {
  const clean = text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  if (format === 'json') checkJson(name, clean);
  const documents = format === 'xml' ? [readXml(name, clean)] : readYaml(name, clean, format === 'json');
  if (documents.length === 0 || !documents.every(isFields))
    throw fileError(name, 1, documents.length === 0 ? 'it is empty' : 'it must be a mapping');
  return documents;
}

function fileError(file: string, line: number, text: string): InvalidFiles {
  return new InvalidFiles([{ file, line, text }]);
}

function checkJson(file: string, text: string): void {
  try {
    parseJson(text);
  } catch (error) {
    const { message } = error as DocumentError;
    const position = /character (\d+) is unexpected/.exec(message)?.[1];
    const lines = text.slice(0, Number(position ?? text.length + 1) - 1).split('\n');
    if (position === undefined) throw fileError(file, lines.length, message.replace('the value', 'it'));
    const character = JSON.stringify(String.fromCodePoint(text.codePointAt(Number(position) - 1)!));
    const cause = `${character} is unexpected in column ${lines.at(-1)!.length + 1}`;
    throw fileError(file, lines.length, `it is not valid JSON: ${cause}`);
  }
}

function readYaml(file: string, text: string, isJson: boolean): unknown[] {
  const open: { line: number; children: { line: number; result: unknown }[] }[] = [{ line: 0, children: [] }];
  const listener = (event: yaml.EventType, state: yaml.State): void => {
    if (event === 'open') {
      open.push({ line: state.line + 1, children: [] });
      if (open.length > 2 * MAX_DEPTH) throw fileError(file, state.line + 1, TOO_DEEP);
      return;
    }
    const { line, children } = open.pop()!;
    const result = state.result as unknown;
    open
      .at(-1)!
      .children.push({ line: typeof result === 'string' && !result.includes('\n') ? state.line + 1 : line, result });
    if (!isFields(result) || positions.has(result)) return;
    const keys = children.filter((child, index) => index % 2 === 0 && typeof child.result === 'string');
    positions.set(result, {
      file,
      line: keys[0]?.line ?? line,
      tags: new Map(keys.map((key) => [key.result as string, key.line])),
    });
  };
  try {
    const documents = yaml
      .loadAll(text, null, { schema: SCHEMA, json: isJson, listener })
      .filter((document) => document !== null);
    const budget = { nodes: MAX_NODES, characters: MAX_EXPANSION * text.length + 100_000 };
    return documents.map((document) => toNode(document, 0, budget, file));
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    throw fileError(file, (error.mark?.line ?? 0) + 1, `it is not valid YAML: ${error.reason}`);
  }
}

/** Copies parsed YAML with aliases expanded and nulls as empty strings. Throws if the copy exceeds the budget. */
function toNode(node: unknown, depth: number, budget: { nodes: number; characters: number }, file: string): Node {
  budget.characters -= typeof node === 'string' ? node.length + 1 : 1;
  budget.nodes--;
  if (budget.nodes < 0) throw fileError(file, 0, TOO_MANY_NODES);
  if (budget.characters < 0) throw fileError(file, 0, `its aliases make it over ${MAX_EXPANSION} times as large`);
  if (depth > MAX_DEPTH) throw fileError(file, positions.get(node as object)?.line ?? 0, TOO_DEEP);
  if (typeof node !== 'object' || node === null) return (node as string | null) ?? '';
  if (Array.isArray(node)) return node.map((child) => toNode(child, depth + 1, budget, file));
  const members = Object.entries(node);
  checkTagCount(file, positions.get(node)?.line ?? 0, members.length);
  const copy = Object.fromEntries(members.map(([tag, child]) => [tag, toNode(child, depth + 1, budget, file)]));
  if (positions.has(node)) positions.set(copy, positions.get(node)!);
  return copy;
}

function checkTagCount(file: string, line: number, count: number): void {
  if (count > MAX_TAGS) throw fileError(file, line, `a mapping has more than ${MAX_TAGS} tags`);
}

/** Counts opening tags, which is much faster than parsing them. */
function hasTooManyElements(text: string): boolean {
  const openingTag = /<[^/!?]/g;
  let count = 0;
  while (count <= MAX_NODES && openingTag.test(text)) count++;
  return count > MAX_NODES;
}

function readXml(file: string, text: string): Fields {
  const doctype = text.indexOf('<!DOCTYPE');
  const rootStart = text.indexOf('<zabbix_export');
  const hasDoctype = doctype !== -1 && (rootStart === -1 || doctype < rootStart);
  if (hasDoctype && text.includes('<!ENTITY', doctype))
    throw fileError(file, 1, 'it declares entities, which an export does not need');
  if (hasTooManyElements(text)) throw fileError(file, 0, TOO_MANY_NODES);
  function convert(element: XmlElement): Node {
    const { text: own, children } = contentsOf(element);
    if (children.length === 0) return own.trim() === '' && own.includes('\n') ? '' : own;
    if (isListTag(element.name)) return children.map(convert);
    checkTagCount(file, element.line + blankLines, children.length);
    const fields = Object.fromEntries(children.map((child) => [child.name, convert(child)]));
    positions.set(fields, {
      file,
      line: element.line + blankLines,
      tags: new Map(children.map((child) => [child.name, child.line + blankLines])),
    });
    return fields;
  }
  const content = text.trimStart();
  const blankLines = text.slice(0, text.length - content.length).split('\n').length - 1;
  try {
    return Xml.with(content, ({ root }) => ({ [root.name]: convert(root) }));
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    const [, cause, line = 0] = /^the value (.*?)(?:, in line (\d+))?$/s.exec(error.message)!;
    throw fileError(file, Number(line) + blankLines, `it ${cause}`);
  }
}

/** XML does not distinguish lists from mappings, but Zabbix's tag names do. */
function isListTag(name: string): boolean {
  return name === 'preprocessing' || (name.endsWith('s') && name !== 'details');
}
