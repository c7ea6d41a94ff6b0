/** Dates and timestamps as text, over the whole range that PostgreSQL has. */

/** Microseconds since 1970 UTC. A number while it is a safe integer, or ±Infinity. */
export type Micros = number | bigint

/** ISO 8601 counts 1 BC as year 0 and signs long years; PostgreSQL reads only its own `BC`. */
export type Notation = "iso" | "sql"

const microsPerDay = 86_400_000_000

/** The Gregorian calendar repeats after 400 years, which brings any year within reach of `Date`. */
const daysPerCycle = 146_097

const pad = (value: number, width = 2): string => String(value).padStart(width, "0")

const infinities = new Map([
  ["infinity", Infinity],
  ["-infinity", -Infinity]
])

export const narrow = (micros: bigint): Micros => (Number.isSafeInteger(Number(micros)) ? Number(micros) : micros)

/** The quotient, rounded down, and the remainder. */
const divide = (micros: Micros, unit: number): readonly [quotient: number, remainder: number] => {
  const signed = typeof micros === "number" ? micros % unit : Number(micros % BigInt(unit))
  const whole = typeof micros === "number" ? (micros - signed) / unit : Number(micros / BigInt(unit))
  return signed < 0 ? [whole - 1, signed + unit] : [whole, Math.abs(signed)]
}

/** Rounded down. Below 2^52 a quotient that is not whole never rounds to one that is. */
export const toMilliseconds = (micros: Micros): number =>
  typeof micros === "number" && Math.abs(micros) < 2 ** 52 ? Math.floor(micros / 1000) : divide(micros, 1000)[0]

export const formatFraction = (micros: number): string => (micros === 0 ? "" : `.${pad(micros, 6).replace(/0+$/, "")}`)

export const formatTime = (micros: number): string => {
  const seconds = Math.floor(micros / 1e6)
  const clock = `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`
  return clock + formatFraction(micros % 1e6)
}

export const formatOffset = (secondsEast: number): string =>
  (secondsEast < 0 ? "-" : "+") + formatTime(Math.abs(secondsEast) * 1e6).replace(/:00$/, "")

/** `time` follows the day and comes before any `BC`. */
export const formatDate = (days: number, notation: Notation, time = ""): string => {
  if (!Number.isFinite(days)) return days > 0 ? "infinity" : "-infinity"
  const cycles = Math.floor(days / daysPerCycle)
  const date = new Date((days - cycles * daysPerCycle) * 86_400_000)
  const year = date.getUTCFullYear() + cycles * 400
  const rest = `-${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}${time}`
  if (notation === "sql") return year > 0 ? pad(year, 4) + rest : `${pad(1 - year, 4)}${rest} BC`
  return year >= 0 && year <= 9999 ? pad(year, 4) + rest : `${year < 0 ? "-" : "+"}${pad(Math.abs(year), 6)}${rest}`
}

export const formatTimestamp = (micros: Micros, notation: Notation, zone: "Z" | ""): string => {
  if (micros === Infinity || micros === -Infinity) return formatDate(micros, notation)
  const [days, time] = divide(micros, microsPerDay)
  return formatDate(days, notation, `T${formatTime(time)}${zone}`)
}

const toDays = (year: number, month: number, day: number): number | undefined => {
  const cycles = Math.floor((year - 2000) / 400)
  const date = new Date(Date.UTC(year - cycles * 400, month - 1, day))
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined
  return date.getTime() / 86_400_000 + cycles * daysPerCycle
}

const timestampPattern =
  /^([+-]?\d{4,7})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})0{0,3})?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)?)?( BC)?$/

/** Reads ISO 8601 and the server's ISO style. With no offset, the time is UTC. */
export const parseTimestamp = (text: string): Micros | undefined => {
  const found = timestampPattern.exec(text)
  if (found === null) return infinities.get(text)
  const part = (i: number): number => Number(found[i] ?? 0)
  const days = toDays(found[12] ? 1 - part(1) : part(1), part(2), part(3))
  if (days === undefined) return undefined
  const offset = (part(9) * 3600 + part(10) * 60 + part(11)) * (found[8] === "-" ? -1 : 1)
  const seconds = days * 86_400 + part(4) * 3600 + part(5) * 60 + part(6) - offset
  const fraction = Number((found[7] ?? "").padEnd(6, "0"))
  return Math.abs(seconds) < 9e9 ? seconds * 1e6 + fraction : narrow(BigInt(seconds) * 1_000_000n + BigInt(fraction))
}

/** Days since 1970, or ±Infinity, if the moment is a UTC midnight. */
export const toWholeDays = (micros: Micros | undefined): number | undefined => {
  if (micros === undefined || micros === Infinity || micros === -Infinity) return micros
  const [days, time] = divide(micros, microsPerDay)
  return time === 0 ? days : undefined
}
