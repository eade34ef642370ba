import { discardAnswer, NO_BODY } from '../../../http/answer.js';
import { finalStatus, headerName } from '../../argument-kinds.js';
import { defineFilter } from '../../definition.js';

const SWITCHING_PROTOCOLS = 101;
const BODILESS_STATUSES: ReadonlySet<number> = new Set([204, 304]);

export const setStatus = defineFilter({
  name: 'SetStatus',
  summary: 'Replaces the status. The upstream is still called, and its body is kept.',
  example: 'SetStatus=GONE',
  args: {
    status: finalStatus.describe("A number, or Spring's name for it."),
    originalStatusHeaderName: headerName.optional().describe('Reports the old status, as `[200]`.'),
  },
  shortcut: ['status'],
  create: ({ status, originalStatusHeaderName }) => ({
    response(answer) {
      if (answer.status === SWITCHING_PROTOCOLS) return;
      if (originalStatusHeaderName) answer.headers[originalStatusHeaderName] = `[${answer.status}]`;
      // Either way no body follows, and a client that was promised one would wait for it.
      if (BODILESS_STATUSES.has(status) || BODILESS_STATUSES.has(answer.status)) {
        discardAnswer(answer);
        answer.body = NO_BODY;
        delete answer.headers['content-length'];
      }
      answer.status = status;
    },
  }),
});
