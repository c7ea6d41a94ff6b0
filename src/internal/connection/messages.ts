/** The little of PostgreSQL's wire protocol that is read beside the driver. A message is a type, a length and a body. */

export const headerBytes = 5

/** The types of the server's messages. */
export const Backend = {
  authentication: 0x52,
  dataRow: 0x44,
  error: 0x45,
  keyData: 0x4b,
  parameterStatus: 0x53,
  ready: 0x5a
} as const

/** The status in a `ready` message, outside a transaction. */
export const idle = 0x49

export const message = (type: number, body: Uint8Array): Buffer => {
  const bytes = Buffer.concat([Buffer.of(type, 0, 0, 0, 0), body])
  bytes.writeUInt32BE(bytes.length - 1, 1)
  return bytes
}

/** What ends a login for the driver: AuthenticationOk, the key for cancelling if there is one, and ReadyForQuery. */
export const welcome = (...keyData: ReadonlyArray<Uint8Array>): Buffer =>
  Buffer.concat([message(Backend.authentication, Buffer.alloc(4)), ...keyData, message(Backend.ready, Buffer.of(idle))])

const lengthAt = (bytes: Uint8Array, at: number): number =>
  ((bytes[at + 1]! << 24) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 8) | bytes[at + 4]!) >>> 0

/** The process id and secret of the session that a client's first message wants to cancel, if that is what it wants. */
export const cancelKeyOf = (greeting: Uint8Array): string | undefined =>
  Buffer.from(greeting).readInt32BE(4) === 80_877_102 ? Buffer.from(greeting).toString("hex", 8) : undefined

const sync = 0x53

/** How many `ready` messages will answer these whole messages of a client. */
export const countSyncs = (bytes: Uint8Array): number => {
  let count = 0
  for (let at = 0; at < bytes.length; at += 1 + lengthAt(bytes, at)) if (bytes[at] === sync) count++
  return count
}

/** The strings of a body, each of which ends in a zero. */
export const stringsOf = (body: Buffer): Array<Buffer> => {
  const strings: Array<Buffer> = []
  for (let at = 0, end = body.indexOf(0); end >= 0; at = end + 1, end = body.indexOf(0, at)) {
    strings.push(body.subarray(at, end))
  }
  return strings
}

/** Of a `parameterStatus` message. */
export const settingOf = (body: Buffer): [name: string, value: string] => {
  const [name = "", value = ""] = stringsOf(body).map(String)
  return [name, value]
}

const fieldNames = {
  S: "severity",
  V: "severityUnlocalized",
  C: "code",
  M: "message",
  D: "detail",
  H: "hint",
  W: "where",
  F: "file",
  L: "line",
  R: "routine"
} as const

/** The fields of an error. */
export type Report = { readonly [Name in (typeof fieldNames)[keyof typeof fieldNames]]?: string }

export const reportOf = (body: Buffer, decode: (bytes: Buffer) => string = String): Report =>
  Object.fromEntries(
    stringsOf(body).flatMap((field) => {
      const name = fieldNames[field.toString("latin1", 0, 1) as keyof typeof fieldNames]
      return name === undefined ? [] : [[name, decode(field.subarray(1))]]
    })
  )

/**
 * Follows the server's bytes, in whatever pieces they come, and calls `onMessage` with the place of each wanted message's
 * body. It steps over the others without reading or copying them.
 */
export const makeScanner = (
  wanted: (type: number) => boolean,
  onMessage: (type: number, bytes: Buffer, start: number, end: number) => void
): ((chunk: Buffer) => void) => {
  const held: Array<Buffer> = []
  /** What the held message still lacks, or else what is left of one that is stepped over. */
  let missing = 0
  return (chunk) => {
    let bytes = chunk
    if (held.length > 0) {
      held.push(chunk)
      missing -= chunk.length
      if (missing > 0) return
      bytes = Buffer.concat(held.splice(0))
      missing = 0
    }
    let at = missing
    while (at < bytes.length) {
      const start = at + headerBytes
      const end = start > bytes.length ? start : at + 1 + lengthAt(bytes, at)
      const type = bytes[at]!
      if (start > bytes.length || wanted(type)) {
        if (end > bytes.length) held.push(bytes.subarray(at))
        else onMessage(type, bytes, start, end)
      }
      at = end
    }
    missing = at - bytes.length
  }
}
