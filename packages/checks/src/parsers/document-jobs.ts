import { compileJsonPath, jsonToText, parseJsonDocument, printJson, Xml } from '@tocsin/formats';
import { runXPath } from '@tocsin/scripting';

interface Query {
  readonly path: string;
  readonly text: string;
}

/** A JSON or XML document as compact JSON. Any other text becomes a JSON string. */
export function convertToJson({ text, isXml }: { text: string; isXml: boolean }): string {
  try {
    return printJson(isXml ? Xml.with(text, (xml) => xml.toJson()) : parseJsonDocument(text));
  } catch {
    return JSON.stringify(text);
  }
}

export function queryJson({ path, text }: Query): string | undefined {
  const found = compileJsonPath(path)(parseJsonDocument(text));
  return found === undefined ? found : jsonToText(found);
}

export function queryXml({ path, text }: Query): string {
  return runXPath(text, path);
}
