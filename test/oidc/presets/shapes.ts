/** Each provider as its documentation describes it. */
import type { Shape } from '../look-alike.js';

export const TENANT = '11111111-aaaa-4bbb-8ccc-000000000001';

const withOfflineAccess = (asked: URLSearchParams) =>
  asked.get('scope')!.split(' ').includes('offline_access');

export const SHAPES = {
  keycloak: {
    path: '/realms/demo',
    idToken: { preferred_username: 'ann' },
    accessToken: {
      aud: 'account',
      realm_access: { roles: ['admin'] },
      resource_access: { web: { roles: ['editor'] }, account: { roles: ['view-profile'] } },
    },
    answer: { refresh_expires_in: 0 },
  },
  asgardeo: {
    path: '/t/acme/oauth2/token',
    idToken: { email: 'ann', groups: 'admin', roles: ['editor'] },
  },
  spring: {
    metadata: {
      token_endpoint_auth_methods_supported: ['client_secret_post', 'client_secret_basic'],
    },
    refusedScopes: ['email', 'offline_access'],
    idToken: { preferred_username: 'ann' },
    accessToken: { authorities: ['admin', 'editor'] },
  },
  entra: {
    path: `/${TENANT}/v2.0`,
    secretIn: 'body',
    givesRefreshToken: withOfflineAccess,
    idToken: { tid: TENANT, preferred_username: 'ann', roles: ['admin', 'editor'] },
    answer: { expires_in: '300' },
  },
  auth0: {
    path: '/',
    metadata: { end_session_endpoint: undefined },
    secretIn: 'body',
    givesRefreshToken: withOfflineAccess,
    idToken: { email: 'ann', 'https://example.com/roles': ['owner'] },
    accessToken: { aud: ['https://api.example.com', 'userinfo'], permissions: ['admin', 'editor'] },
  },
  cognito: {
    path: '/eu-west-1_AbCdEf',
    metadata: { end_session_endpoint: '{origin}/logout' },
    refusedScopes: ['offline_access'],
    idToken: { 'cognito:username': 'ann', 'cognito:groups': ['admin', 'editor'] },
    accessToken: { aud: undefined, client_id: 'web', token_use: 'access', username: 'ann' },
  },
  okta: {
    path: '/oauth2/default',
    refusedScopes: ['groups'],
    givesRefreshToken: withOfflineAccess,
    idToken: { preferred_username: 'ann' },
    accessToken: { sub: 'ann@example.com', aud: 'api://default', groups: ['admin', 'editor'] },
  },
  google: {
    metadata: { end_session_endpoint: undefined },
    secretIn: 'body',
    refusedScopes: ['offline_access'],
    givesRefreshToken: (asked) =>
      asked.get('access_type') === 'offline' && asked.get('prompt') === 'consent',
    idToken: { email: 'ann', hd: 'example.com' },
  },
  authentik: {
    path: '/application/o/app/',
    hmac: true,
    givesRefreshToken: withOfflineAccess,
    idToken: { preferred_username: 'ann', groups: ['admin', 'editor'] },
    accessToken: {},
  },
  zitadel: {
    givesRefreshToken: withOfflineAccess,
    userinfo: {
      preferred_username: 'ann',
      'urn:zitadel:iam:org:project:roles': { admin: { 1: 'acme' }, editor: { 1: 'acme' } },
    },
  },
} satisfies Record<string, Shape>;
