import type { CustomFetch } from 'openid-client';
import { isGroup, type Group } from '../values/group.js';

/** Sees a successful answer of the token endpoint before openid-client judges it, and may change it. */
export type TokenAnswerHook = (answer: Group) => void;

function parseObject(text: string): Group | undefined {
  try {
    const parsed: unknown = JSON.parse(text);
    return isGroup(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** Some providers write `null` or `""` for a member that they have not, which openid-client refuses. */
export function tidyingAnswers(transport: typeof fetch, onTokens?: TokenAnswerHook): CustomFetch {
  return async (url, options) => {
    const response = await transport(url, options as RequestInit);
    const isGrant = options.body instanceof URLSearchParams && options.body.has('grant_type');
    if (!isGrant || response.status !== 200) return response;

    const text = await response.text();
    const parsed = parseObject(text);
    if (!parsed) return new Response(text, response);
    const answer = Object.fromEntries(
      Object.entries(parsed).filter(([, value]) => value !== null && value !== ''),
    );
    onTokens?.(answer);
    return new Response(JSON.stringify(answer), response);
  };
}
