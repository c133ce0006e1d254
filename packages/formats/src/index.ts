export { readCsv } from './csv.ts';
export { DocumentError, MalformedDocument } from './errors.ts';
export { type Json, jsonToText, parseJson, parseJsonDocument, printJson } from './json.ts';
export { compileJsonPath } from './jsonpath/query.ts';
export { Exposition, metricNumber, parseMetricPattern } from './prometheus.ts';
export { readWalk } from './snmp-walk.ts';
export { checkXPath, contentsOf, escapeXml, jsonToXml, Xml, XmlElement } from './xml.ts';

export { mayRunAway, type XPathRunner } from './xpath-cost.ts';
