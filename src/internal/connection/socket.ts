/** The socket that the driver is given. Its first message is answered by us, and all others pass untouched. */
import { Duplex } from "node:stream"
import type { Watch } from "./watch.ts"

/** The real socket, after a login or a request to cancel. */
export interface Link {
  readonly socket: Duplex
  /** Goes to the driver before anything from the socket. */
  readonly unread?: Buffer
  readonly watch?: Watch | undefined
}

type Open = (greeting: Uint8Array, signal: AbortSignal) => Promise<Link>
type Done = (error?: Error | null) => void

export class DriverSocket extends Duplex {
  private readonly open: Open
  private readonly opening = new AbortController()
  private link: Link | undefined

  constructor(open: Open) {
    super({ allowHalfOpen: false })
    this.open = open
  }

  private attach(link: Link): void {
    const { socket, unread, watch } = link
    socket.on("error", (error) => this.destroy(error)).on("close", () => this.destroy())
    if (this.destroyed || socket.destroyed) {
      socket.destroy()
      this.destroy()
      return
    }
    this.link = link
    const deliver = (chunk: Buffer): void => void this.emit("data", chunk)
    const deliverWatched = (chunk: Buffer): void => {
      const ending = watch?.onData(chunk, deliver)
      if (ending === undefined) return
      // `destroy` would tell the driver a tick later, when the pool may have lent the connection.
      this.emit("error", ending)
      this.destroy()
    }
    const onData = watch === undefined ? deliver : deliverWatched
    socket.on("data", onData).resume()
    if (unread !== undefined) onData(unread)
  }

  /** Straight to the socket, which has a buffer of its own. The driver passes nothing but whole messages. */
  override write(chunk: Uint8Array): boolean {
    if (this.destroyed) throw new Error("The connection is closed")
    if (this.link !== undefined) {
      this.link.watch?.onWrite(chunk)
      return this.link.socket.write(chunk)
    }
    this.open(chunk, this.opening.signal).then(
      (link) => this.attach(link),
      (error: Error) => this.destroy(error)
    )
    return true
  }

  /** For `end`, which does not go through `write`. */
  override _write(chunk: Uint8Array, _: BufferEncoding, done: Done): void {
    this.link?.socket.write(chunk)
    done()
  }

  /** Data is emitted as it arrives, so it is the socket that pauses. */
  override _read(): void {}

  override pause(): this {
    this.link?.socket.pause()
    return super.pause()
  }

  override resume(): this {
    this.link?.socket.resume()
    return super.resume()
  }

  override _final(done: Done): void {
    if (this.link === undefined) done()
    else this.link.socket.end(() => done())
  }

  override _destroy(error: Error | null, done: Done): void {
    if (this.link === undefined) this.opening.abort()
    else this.link.socket.destroy()
    done(error)
  }
}
