import { ensure } from '@tocsin/utils';
import {
  ParseOption,
  XmlAttribute,
  XmlCData,
  XmlComment,
  XmlDocument,
  XmlElement,
  XmlError,
  type XmlNode,
  XmlParseError,
  XmlText,
  XmlXPath,
} from 'libxml2-wasm';
import { DocumentError, MalformedDocument } from './errors.ts';
import type { Json } from './json.ts';
import { refuseRunaway } from './xpath-limit.ts';

export { XmlElement };

const OPTIONS =
  ParseOption.XML_PARSE_NONET |
  ParseOption.XML_PARSE_NO_XXE |
  ParseOption.XML_PARSE_IGNORE_ENC |
  ParseOption.XML_PARSE_BIG_LINES;
const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
};

export function escapeXml(text: string, isAttribute = false): string {
  return text.replace(isAttribute ? /[&<>"\r]/g : /[&<>\r]/g, (character) => ESCAPES[character]!);
}

/** A parsed document. It lives outside the heap, so it must be closed. */
export class Xml {
  readonly #document: XmlDocument;

  /** The text is already decoded, so an encoding that it declares is ignored. It can load no outside entity. */
  constructor(text: string) {
    try {
      this.#document = XmlDocument.fromBuffer(Buffer.from(text), { option: OPTIONS, encoding: 'utf-8' });
    } catch (error) {
      const [first] = error instanceof XmlParseError ? error.details : [];
      throw new MalformedDocument(
        `the value is not valid XML: ${first ? `${first.message.trim()}, in line ${first.line}` : 'it is empty'}`,
      );
    }
  }

  static with<T>(text: string, work: (xml: Xml) => T): T {
    const xml = new Xml(text);
    try {
      return work(xml);
    } finally {
      xml.close();
    }
  }

  get root(): XmlElement {
    return this.#document.root;
  }

  /** Nodes come as markup, one after another. */
  query(path: string): string {
    const result = withXPath(path, (compiled) => {
      refuseRunaway(this.#document, compiled);
      return this.#document.eval(compiled);
    });
    if (Array.isArray(result)) return result.map((node) => this.#markupOf(node)).join('');
    if (typeof result === 'string') return result;
    if (!Number.isFinite(Number(result))) throw new DocumentError('the XPath does not give a number');
    return String(Number(Number(result).toFixed(6)));
  }

  toJson(): Json {
    return new Map([[this.root.name, elementToJson(this.root)]]);
  }

  close(): void {
    this.#document.dispose();
  }

  #markupOf(node: XmlNode): string {
    if (node instanceof XmlElement) return node.toString({ format: false, noDeclaration: true });
    if (node instanceof XmlAttribute)
      return ` ${node.prefix && `${node.prefix}:`}${node.name}="${escapeXml(node.value, true)}"`;
    if (node instanceof XmlCData) return `<![CDATA[${node.content}]]>`;
    if (node instanceof XmlComment) return `<!--${node.content}-->`;
    return node.parent ? escapeXml(node.content) : this.#document.toString({ format: false });
  }
}

/** libxml2 complains on standard error, so each faulty path is put to it only once. */
const faultyPaths = new Set<string>();
const MAX_FAULTY_PATHS = 10_000;
const FAULTY_PATH = 'the XPath is malformed, or names a prefix or function that does not exist';

function withXPath<T>(path: string, work: (compiled: XmlXPath) => T): T {
  if (faultyPaths.has(path)) throw new DocumentError(FAULTY_PATH);
  let compiled: XmlXPath | undefined;
  try {
    return work((compiled = XmlXPath.compile(path)));
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    if (!compiled && faultyPaths.size < MAX_FAULTY_PATHS) faultyPaths.add(path);
    throw new DocumentError(FAULTY_PATH);
  } finally {
    compiled?.dispose();
  }
}

export function checkXPath(path: string): void {
  withXPath(path, () => {});
}

/** An element's own text, and the elements in it. */
export function contentsOf(element: XmlElement): { text: string; children: XmlElement[] } {
  const contents = { text: '', children: [] as XmlElement[] };
  for (let node = element.firstChild; node; node = node.next ?? null) {
    if (node instanceof XmlElement) contents.children.push(node);
    else if (node instanceof XmlText || node instanceof XmlCData) contents.text += node.content;
  }
  return contents;
}

function elementToJson(element: XmlElement): Json {
  const { text, children } = contentsOf(element);
  const members = new Map<string, Json>(element.attrs.map(({ name, value }) => [`@${name}`, value]));
  if (members.size + children.length === 0) return text || null;
  const byName = new Map<string, Json[]>();
  for (const child of children) ensure(byName, child.name, () => []).push(elementToJson(child));
  for (const [name, all] of byName) members.set(name, all.length === 1 ? all[0]! : all);
  if (children.length === 0 ? text : text.trim()) members.set('#text', text);
  return members;
}

/** The reverse of `toJson`. */
export function jsonToXml(json: Json): string {
  function element(name: string, value: Json): string {
    if (Array.isArray(value)) return value.map((each) => element(name, each)).join('');
    if (!/^[\p{L}_][\p{L}\d_.:-]*$/u.test(name))
      throw new DocumentError(`${JSON.stringify(name)} cannot name an element`);
    const members: [string, Json][] = value instanceof Map ? [...value] : [['#text', value]];
    const textOf = (scalar: Json): string => String((scalar as string | null) ?? '');
    const attributes = members.flatMap(([key, each]) =>
      key.startsWith('@') ? ` ${key.slice(1)}="${escapeXml(textOf(each), true)}"` : [],
    );
    const content = members
      .map(([key, each]) => (key.startsWith('@') ? '' : key === '#text' ? escapeXml(textOf(each)) : element(key, each)))
      .join('');
    return `<${name}${attributes.join('')}${content === '' ? '/>' : `>${content}</${name}>`}`;
  }
  if (!(json instanceof Map)) throw new DocumentError('only a JSON object can become XML');
  return `<?xml version="1.0"?>\n${Array.from(json, ([name, value]) => element(name, value)).join('')}\n`;
}
