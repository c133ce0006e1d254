// @peculiar/x509 needs this polyfill to be loaded first.
import 'reflect-metadata';
import { webcrypto } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { DAY } from '@tocsin/model';
import { messageOf, replaceFile, StartupError } from '@tocsin/runtime';
import { authorityFileIn } from './authority-file.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const LIFETIME_DAYS = 30 * 365;
const { subtle } = webcrypto;

const newKeys = (): Promise<webcrypto.CryptoKeyPair> => subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

/** Valid from yesterday, in case the clock of a proxy is behind. */
const validity = (): { notBefore: Date; notAfter: Date } => ({
  notBefore: new Date(Date.now() - DAY * 1000),
  notAfter: new Date(Date.now() + LIFETIME_DAYS * DAY * 1000),
});

async function toPem(certificate: x509.X509Certificate, key: webcrypto.CryptoKey): Promise<string> {
  return `${certificate.toString()}\n${x509.PemConverter.encode(await subtle.exportKey('pkcs8', key), 'PRIVATE KEY')}\n`;
}

/**
 * Writes a certificate and its key for these host names. The signing authority is created once and kept, because
 * every enrolment token contains it. So the names can change without enrolling the proxies again.
 */
export async function issueCertificate(
  directory: string,
  names: readonly string[],
): Promise<{ file: string; ca: string }> {
  const authority = await loadOrCreateAuthority(authorityFileIn(directory));
  const { publicKey, privateKey } = await newKeys();
  const certificate = await x509.X509CertificateGenerator.create({
    ...validity(),
    subject: 'CN=Tocsin NATS',
    issuer: authority.certificate.subject,
    publicKey,
    signingKey: authority.key,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    ],
  });
  const file = join(directory, 'certificate.pem');
  await replaceFile(file, await toPem(certificate, privateKey));
  return { file, ca: authority.certificate.toString() };
}

async function loadOrCreateAuthority(
  path: string,
): Promise<{ certificate: x509.X509Certificate; key: webcrypto.CryptoKey }> {
  try {
    const [certificate, key] = x509.PemConverter.decode(await readFile(path, 'utf8'));
    return {
      certificate: new x509.X509Certificate(certificate!),
      key: await subtle.importKey('pkcs8', key!, ALGORITHM, false, ['sign']),
    };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT')
      throw new StartupError(
        `cannot use ${path}: ${messageOf(error)}. Restore it, or delete it and enrol the proxies again.`,
      );
  }
  const keys = await newKeys();
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    ...validity(),
    name: 'CN=Tocsin',
    keys,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ],
  });
  await replaceFile(path, await toPem(certificate, keys.privateKey));
  return { certificate, key: keys.privateKey };
}
