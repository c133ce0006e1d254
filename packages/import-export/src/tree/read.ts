import { contentsOf, DocumentError, parseJson, Xml, type XmlElement } from '@tocsin/formats';
import { decodeText } from '@tocsin/utils';
import yaml from 'js-yaml';
import { FaultyFiles } from './diagnostics.ts';
import { type Fields, isFields, type Node, positions } from './node.ts';

export const FORMATS = ['yaml', 'xml', 'json'] as const;
export type Format = (typeof FORMATS)[number];

export interface SourceFile {
  /** Empty for a text that came through the API alone. */
  readonly name: string;
  readonly format: Format;
  readonly text: string;
}

const MAX_NODES = 3_000_000;
const MAX_DEPTH = 64;
/** Aliases may make a file this many times larger. */
const MAX_EXPANSION = 50;

const { types } = yaml as unknown as { types: Record<'null' | 'merge', yaml.Type> };
const SCHEMA = yaml.FAILSAFE_SCHEMA.extend({ implicit: [types.null, types.merge] });

export function formatOf(fileName: string): Format | undefined {
  const extension = /\.(\w+)$/.exec(fileName.toLowerCase())?.[1];
  return extension === 'yml' ? 'yaml' : FORMATS.find((each) => each === extension);
}

/** A file as people save it: in UTF-8, in UTF-16, or in the encoding that its XML declaration names. */
export function decodeFile(name: string, bytes: Uint8Array): string {
  const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(
    Buffer.from(bytes.subarray(0, 200)).toString('latin1'),
  )?.[1];
  let text;
  try {
    text = declared && !/^utf/i.test(declared) ? new TextDecoder(declared).decode(bytes) : decodeText(bytes);
  } catch {
    throw refusal(name, 1, `the encoding ${declared} is unknown`);
  }
  if (text === undefined) throw refusal(name, 0, 'it is not UTF-8 or UTF-16 text; save it as UTF-8');
  return text;
}

/** One mapping for each document in the file. */
export function readTree({ name, format, text }: SourceFile): Fields[] {
  const clean = text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  if (format === 'json') checkJson(name, clean);
  const documents = format === 'xml' ? [readXml(name, clean)] : readYaml(name, clean, format === 'json');
  if (documents.length === 0 || !documents.every(isFields))
    throw refusal(name, 1, documents.length === 0 ? 'it is empty' : 'it must be a mapping');
  return documents;
}

function refusal(file: string, line: number, text: string): FaultyFiles {
  return new FaultyFiles([{ file, line, text }]);
}

function checkJson(file: string, text: string): void {
  try {
    parseJson(text);
  } catch (error) {
    const { message } = error as DocumentError;
    const at = Number(/character (\d+)/.exec(message)?.[1] ?? text.length);
    throw refusal(file, text.slice(0, at).split('\n').length, message.replace('the value', 'it'));
  }
}

function readYaml(file: string, text: string, isJson: boolean): unknown[] {
  const open: { line: number; children: { line: number; result: unknown }[] }[] = [{ line: 0, children: [] }];
  const listener = (event: yaml.EventType, state: yaml.State): void => {
    if (event === 'open') {
      if (open.push({ line: state.line + 1, children: [] }) > 2 * MAX_DEPTH)
        throw refusal(file, state.line + 1, `it nests deeper than ${MAX_DEPTH} levels`);
      return;
    }
    const [{ line, children }, result] = [open.pop()!, state.result as unknown];
    open
      .at(-1)!
      .children.push({ line: typeof result === 'string' && !result.includes('\n') ? state.line + 1 : line, result });
    if (!isFields(result) || positions.has(result)) return;
    const keys = children.filter((child, place) => place % 2 === 0 && typeof child.result === 'string');
    positions.set(result, {
      file,
      line: keys[0]?.line ?? line,
      tags: new Map(keys.map((key) => [key.result as string, key.line])),
    });
  };
  try {
    const documents = yaml
      .loadAll(text, null, { schema: SCHEMA, json: isJson, listener })
      .filter((each) => each !== null);
    const budget = { nodes: MAX_NODES, characters: MAX_EXPANSION * text.length + 100_000 };
    return documents.map((each) => plain(each, 0, budget, file));
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    throw refusal(file, (error.mark?.line ?? 0) + 1, `it is not valid YAML: ${error.reason}`);
  }
}

/** A copy without nulls, in which no two places share a node. */
function plain(node: unknown, depth: number, budget: { nodes: number; characters: number }, file: string): Node {
  budget.characters -= typeof node === 'string' ? node.length + 1 : 1;
  if (--budget.nodes < 0 || budget.characters < 0 || depth > MAX_DEPTH)
    throw refusal(file, 0, 'its aliases make it too large, or it has too many entries');
  if (typeof node !== 'object' || node === null) return (node as string | null) ?? '';
  if (Array.isArray(node)) return node.map((each) => plain(each, depth + 1, budget, file));
  const copy = Object.fromEntries(
    Object.entries(node).map(([tag, each]) => [tag, plain(each, depth + 1, budget, file)]),
  );
  if (positions.has(node)) positions.set(copy, positions.get(node)!);
  return copy;
}

function readXml(file: string, text: string): Fields {
  const doctype = text.indexOf('<!DOCTYPE');
  if (doctype !== -1 && doctype < text.indexOf('<zabbix_export') >>> 0 && text.includes('<!ENTITY', doctype))
    throw refusal(file, 1, 'it declares entities, which an export has no need of');
  function convert(element: XmlElement): Node {
    const { text: own, children } = contentsOf(element);
    if (children.length === 0) return own.trim() === '' && own.includes('\n') ? '' : own;
    if (isListTag(element.name)) return children.map(convert);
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
    throw refusal(file, Number(line) + blankLines, `it ${cause}`);
  }
}

/** XML cannot tell a list from a mapping, but Zabbix's names can. */
function isListTag(name: string): boolean {
  return name === 'preprocessing' || (name.endsWith('s') && name !== 'details');
}
