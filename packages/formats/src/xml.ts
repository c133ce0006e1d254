import { countWork, getOrCreate } from '@tocsin/utils';
// This must load before libxml2 does.
import { muted } from './libxml2-output.ts';
import {
  XmlAttribute,
  XmlCData,
  XmlComment,
  type XmlDocument,
  XmlElement,
  XmlError,
  type XmlNode,
  XmlText,
  XmlXPath,
} from 'libxml2-wasm';
import { DocumentError } from './errors.ts';
import type { Json } from './json.ts';
import { ResultSize } from './result-size.ts';
import { nameOf, parseXml, withoutAddedDeclarations } from './xml-parse.ts';

export { XmlElement };

/** Each node that is read from libxml2 needs an object on this side. */
const STEPS_PER_NODE = 100;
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

/** A parsed XML document. Its memory belongs to libxml2, so it must be closed. */
export class Xml {
  readonly #document: XmlDocument;

  constructor(text: string) {
    this.#document = parseXml(text);
  }

  /** Parses the text, calls `work`, and closes the document. */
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

  /**
   * Evaluates an XPath, and returns matched nodes as concatenated markup. This cannot be interrupted: give a path
   * that `mayRunAway` to an `XPathRunner` instead.
   */
  query(path: string): string {
    const result = withXPath(path, (compiled) => this.#document.eval(compiled));
    if (Array.isArray(result)) {
      const size = new ResultSize();
      return result.map((node) => size.of(this.#markupOf(node))).join('');
    }
    if (typeof result === 'string') return result;
    if (!Number.isFinite(Number(result))) throw new DocumentError('the XPath does not give a number');
    return String(Number(Number(result).toFixed(6)));
  }

  toJson(): Json {
    return new Map([[nameOf(this.root), elementToJson(this.root)]]);
  }

  close(): void {
    this.#document.dispose();
  }

  #markupOf(node: XmlNode): string {
    countWork(STEPS_PER_NODE);
    if (node instanceof XmlElement)
      return withoutAddedDeclarations(node.toString({ format: false, noDeclaration: true }));
    if (node instanceof XmlAttribute)
      return ` ${node.prefix && `${node.prefix}:`}${node.name}="${escapeXml(node.value, true)}"`;
    if (node instanceof XmlCData) return `<![CDATA[${node.content}]]>`;
    if (node instanceof XmlComment) return `<!--${node.content}-->`;
    return node.parent ? escapeXml(node.content) : withoutAddedDeclarations(this.#document.toString({ format: false }));
  }
}

const INVALID_PATH = 'the XPath is malformed, or names a prefix or function that does not exist';

function withXPath<T>(path: string, work: (compiled: XmlXPath) => T): T {
  let compiled: XmlXPath | undefined;
  try {
    return muted(() => work((compiled = XmlXPath.compile(path))));
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw new DocumentError(INVALID_PATH);
  } finally {
    compiled?.dispose();
  }
}

/** Throws a `DocumentError` if the XPath is malformed. */
export function validateXPath(path: string): void {
  withXPath(path, () => {});
}

/** An element's own text, and its child elements. */
export function contentsOf(element: XmlElement): { text: string; children: XmlElement[] } {
  const contents = { text: '', children: [] as XmlElement[] };
  for (let node = element.firstChild; node; node = node.next ?? null) {
    countWork(STEPS_PER_NODE);
    if (node instanceof XmlElement) contents.children.push(node);
    else if (node instanceof XmlText || node instanceof XmlCData) contents.text += node.content;
  }
  return contents;
}

function elementToJson(element: XmlElement): Json {
  const { text, children } = contentsOf(element);
  const members = new Map<string, Json>(element.attrs.map((attribute) => [`@${nameOf(attribute)}`, attribute.value]));
  if (members.size + children.length === 0) return text || null;
  const byName = new Map<string, Json[]>();
  for (const child of children) getOrCreate(byName, nameOf(child), () => []).push(elementToJson(child));
  for (const [name, siblings] of byName) members.set(name, siblings.length === 1 ? siblings[0]! : siblings);
  if (children.length === 0 ? text : text.trim()) members.set('#text', text);
  return members;
}

/** The reverse of `toJson`. */
export function jsonToXml(json: Json): string {
  function element(name: string, value: Json): string {
    if (Array.isArray(value)) return value.map((member) => element(name, member)).join('');
    if (!/^[\p{L}_][\p{L}\d_.:-]*$/u.test(name))
      throw new DocumentError(`${JSON.stringify(name)} cannot name an element`);
    const members: [string, Json][] = value instanceof Map ? [...value] : [['#text', value]];
    const textOf = (scalar: Json): string => String((scalar as string | null) ?? '');
    const attributes = members.flatMap(([key, member]) =>
      key.startsWith('@') ? ` ${key.slice(1)}="${escapeXml(textOf(member), true)}"` : [],
    );
    const content = members
      .filter(([key]) => !key.startsWith('@'))
      .map(([key, member]) => (key === '#text' ? escapeXml(textOf(member)) : element(key, member)))
      .join('');
    return `<${name}${attributes.join('')}${content === '' ? '/>' : `>${content}</${name}>`}`;
  }
  if (!(json instanceof Map)) throw new DocumentError('only a JSON object can become XML');
  return `<?xml version="1.0"?>\n${Array.from(json, ([name, value]) => element(name, value)).join('')}\n`;
}
