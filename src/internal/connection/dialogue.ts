/** Opens a socket to one server, with or without TLS, and reads from it message by message until the driver takes over. */
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Net from "node:net"
import * as Tls from "node:tls"
import { headerBytes } from "./messages.ts"
import type { Route, Server } from "./route.ts"
import type { Encryption } from "./tls.ts"

const tlsAccepted = 0x53
const tlsDeclined = 0x4e

/** No message of a login is longer, so a length above this is the text of some other protocol. */
const maxMessageBytes = 2 ** 20

export class Dialogue {
  socket: Net.Socket
  /** The server's, in DER, once there is TLS. */
  certificate: Buffer | undefined
  encrypted = false
  /** Whether the server was reached, even if TLS then failed. */
  reached = false
  private unread: Buffer = Buffer.alloc(0)
  private failure: unknown
  private wake = (): void => {}
  private readonly signal: AbortSignal

  constructor({ address, path, port }: Server, keepAlive: Route["keepAlive"], signal: AbortSignal) {
    signal.throwIfAborted()
    const socket = path === undefined ? Net.connect({ host: address, port, noDelay: true }) : Net.connect({ path })
    this.socket = this.follow(socket).once("connect", () => {
      this.reached = true
      // Node takes the interval and the count from version 24.19.
      if (keepAlive && path === undefined)
        socket.setKeepAlive(true, keepAlive.idle, keepAlive.interval, keepAlive.count)
      this.wake()
    })
    this.signal = signal
    signal.addEventListener("abort", () => this.fail(signal.reason), { once: true })
  }

  private readonly onData = (chunk: Buffer): void => {
    this.unread = Buffer.concat([this.unread, chunk])
    this.wake()
  }

  private fail(error: unknown): void {
    this.failure ??= error
    this.socket.destroy()
    this.wake()
  }

  private follow(socket: Net.Socket): Net.Socket {
    return socket
      .on("data", this.onData)
      .on("error", (error) => this.fail(error))
      .on("close", () => this.socket === socket && this.fail(new Error("the server closed the connection")))
  }

  private async until(condition: () => boolean): Promise<void> {
    while (!condition()) {
      if (this.failure !== undefined) throw this.failure
      await new Promise<void>((resolve) => (this.wake = resolve))
    }
    this.signal.throwIfAborted()
  }

  private async take(count: number): Promise<Buffer> {
    await this.until(() => this.unread.length >= count)
    const taken = this.unread.subarray(0, count)
    this.unread = this.unread.subarray(count)
    return taken
  }

  send(bytes: Uint8Array): void {
    this.socket.write(bytes)
  }

  async receive(): Promise<readonly [type: number, body: Buffer]> {
    const header = await this.take(headerBytes)
    const length = header.readUInt32BE(1) - 4
    if (length >= 0 && length <= maxMessageBytes) return [header[0]!, await this.take(length)]
    throw new Error("the answer is not in PostgreSQL's protocol")
  }

  /** Starts TLS, unless the server has none. */
  async encrypt({ demand, options }: Encryption): Promise<void> {
    await this.until(() => this.reached)
    if (demand !== "direct") {
      this.send(PgProtocol.encodeSslRequest())
      const [answer] = await this.take(1)
      // Bytes after the answer, or an error in its place, may be anybody's.
      if (this.unread.length > 0 || (answer !== tlsAccepted && answer !== tlsDeclined)) {
        throw new Error("the server did not answer the TLS request")
      }
      if (answer === tlsDeclined) return
    }
    const socket = this.socket.off("data", this.onData)
    const secure = Tls.connect({ ...options, ...(demand === "direct" && { ALPNProtocols: ["postgresql"] }), socket })
    this.socket = this.follow(secure).once("secureConnect", () => {
      this.encrypted = true
      this.wake()
    })
    await this.until(() => this.encrypted)
    if (demand === "direct" && secure.alpnProtocol !== "postgresql")
      throw new Error("the server is not PostgreSQL 17 or later")
    // Deno gives a plain Uint8Array.
    const raw: Uint8Array | undefined = secure.getPeerCertificate()?.raw
    this.certificate = raw && Buffer.from(raw)
  }

  /** Stops reading, and gives what has come and was not asked for. The socket is left paused. */
  handOver(): Buffer {
    this.socket.off("data", this.onData).pause()
    return this.unread
  }
}
