import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import type { JWK } from 'jose';

export function makeKey(kind: 'rsa' | 'ec', modulusLength = 2048) {
  const { privateKey } =
    kind === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const publicKey = createPublicKey(privateKey);
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  return { pem, publicKey, jwk: publicKey.export({ format: 'jwk' }) };
}

export async function publishedKeys(url: string, id = 'test') {
  return ((await (await fetch(`${url}/bff/oauth2/jwks/${id}`)).json()) as { keys: JWK[] }).keys;
}
