/** What happens on a connection outside Fastify's sight: upgrades, pipelining, unreadable requests, slow clients. */
import { randomUUID } from 'node:crypto';
import {
  createServer,
  IncomingMessage,
  ServerResponse,
  STATUS_CODES,
  type Server,
} from 'node:http';
import type { Socket } from 'node:net';
import { sendAnswer } from '../http/answer.js';
import { errorJson } from '../http/error-answer.js';
import { GatewayError, type ErrorCode } from '../http/errors.js';
import { hasBody, isWebSocketUpgrade } from '../http/incoming.js';
import type { HttpSettings } from '../http/settings.js';

const drain = Reflect.get(IncomingMessage.prototype, '_dump') as (this: IncomingMessage) => void;

/**
 * Node hands every request that offers an upgrade to the 'upgrade' listener, and its body is then
 * lost. Java clients offer h2c on ordinary calls, so only a WebSocket handshake counts here.
 */
class GatewayRequest extends IncomingMessage {
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    if (this.offersUpgrade !== true) return false;
    return this.method === 'CONNECT' || (isWebSocketUpgrade(this) && !hasBody(this));
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }

  /** Node drains each request once it is answered, in four ticks, even if nobody could notice. */
  _dump(): void {
    const isWatched = this.listenerCount('end') > 0 || this.listenerCount('close') > 0;
    if (isWatched || hasBody(this)) drain.call(this);
  }
}

export function createHttpServer({ limits, timeouts }: HttpSettings): Server {
  return createServer({
    IncomingMessage: GatewayRequest,
    maxHeaderSize: limits.headerSize,
    headersTimeout: timeouts.clientHeaders,
    connectionsCheckingInterval: 1000,
    // An upload may take as long as it likes, as long as it moves.
    requestTimeout: 0,
    keepAliveTimeout: timeouts.keepAlive,
  }).setTimeout(timeouts.clientIdle);
}

/** A response for an upgrade request, through which it can be refused like any other. */
export function responseForUpgrade(
  request: IncomingMessage,
  head: Buffer,
): ServerResponse | undefined {
  const { socket } = request;
  // Node has taken its own listeners off. A 'close' follows each error, and ends the visit.
  socket.on('error', () => undefined);
  if (responseOn(socket)) {
    // Pipelined behind a request that is still being answered, which no browser does.
    socket.destroy();
    return undefined;
  }
  if (head.length > 0) socket.unshift(head);
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  socket.on('drain', () => response.emit('drain')).on('end', () => socket.destroySoon());
  socket.on('timeout', () => response.emit('timeout', socket));
  return response.on('finish', () => socket.destroySoon());
}

function responseOn(socket: Socket): ServerResponse | null | undefined {
  return (socket as Socket & { _httpMessage?: ServerResponse | null })._httpMessage;
}

const MOST_PIPELINED = 32;

/**
 * Node hands pipelined requests over at once, but never tells a response that is still queued that
 * its client has gone. So each waits for its turn, holding nothing, and one connection has one visit.
 */
export class Turns {
  private readonly queued = new WeakMap<Socket, number>();

  take(response: ServerResponse, proceed: () => void): void {
    if (response.socket !== null) return proceed();
    const { socket } = response.req;
    if (this.count(socket, 1) > MOST_PIPELINED) socket.destroy();
    response.once('socket', () => {
      this.count(socket, -1);
      // Node is still handing the socket over.
      process.nextTick(() => {
        if (!socket.destroyed) proceed();
      });
    });
  }

  private count(socket: Socket, change: number): number {
    const queued = (this.queued.get(socket) ?? 0) + change;
    this.queued.set(socket, queued);
    return queued;
  }
}

const PARSER_ERRORS: Readonly<Record<string, ErrorCode>> = {
  HPE_HEADER_OVERFLOW: 'HEADERS_TOO_LARGE',
  ERR_HTTP_REQUEST_TIMEOUT: 'REQUEST_TIMEOUT',
};

/** Answers a request that Node could not read. */
export function refuseUnreadable(error: Error & { code?: string }, socket: Socket): void {
  if (socket.writable && error.code !== 'ECONNRESET' && !responseOn(socket)?.headersSent) {
    const refusal = new GatewayError(PARSER_ERRORS[error.code ?? ''] ?? 'VALIDATION_ERROR');
    const { status, headers, body } = errorJson(refusal, randomUUID());
    const lines = Object.entries({ ...headers, connection: 'close' }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${lines.join('')}\r\n`);
    socket.write(body as Buffer);
  }
  socket.destroy();
}

/**
 * Listens for a response's 'timeout', which says that nothing has moved on the socket for
 * `timeouts.clientIdle`. That is the client's fault only if it is the one we are waiting for.
 */
export function dropIfClientStalls(this: ServerResponse, socket: Socket): void {
  const owesBody = !this.req.complete && this.req.readableLength === 0;
  if (owesBody && !this.headersSent) {
    const refusal = new GatewayError('REQUEST_TIMEOUT', { headers: { connection: 'close' } });
    sendAnswer(errorJson(refusal, randomUUID()), this);
  } else if (owesBody || socket.writableLength > 0) {
    socket.destroy();
  }
}
