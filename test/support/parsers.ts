import { readBytes } from "../../src/internal/codec/textual.ts"
import { parseTimestamp } from "../../src/internal/text/calendar.ts"
import { parseDsn } from "../../src/internal/text/dsn.ts"
import { exceptionName } from "../../src/internal/text/exceptions.ts"
import { parseRoutineName } from "../../src/internal/text/identifiers.ts"
import { parseInterval } from "../../src/internal/text/intervals.ts"
import { parseJsonTree } from "../../src/internal/text/jsonTree.ts"
import { tokenize } from "../../src/internal/text/lexer.ts"
import {
  parseArray,
  parseComposite,
  parseHstore,
  parseMultirange,
  parseRange
} from "../../src/internal/text/literals.ts"
import { findPassword } from "../../src/internal/text/passwordFile.ts"
import { parseTemplate } from "../../src/internal/text/placeholders.ts"

/** Each parser, with a valid input to mutate. The fuzz test checks how they end, and the benchmark how their time grows. */
export const parsers: ReadonlyArray<readonly [name: string, parse: (text: string) => unknown, sample: string]> = [
  ["array", (text) => parseArray(text, ","), '[0:1][1:2]={{a,"b\\""},{NULL,""}}'],
  ["composite", parseComposite, '(a,,"b""c\\\\")'],
  ["range", parseRange, '["a b",)'],
  ["multirange", parseMultirange, "{[1,2),(3,]}"],
  ["hstore", parseHstore, '"a\\"b"=>"c, d", ""=>NULL'],
  ["JSON", parseJsonTree, '{"a\\u00e9": [1.5e3, null, true, {}], "b": "\\\\"}'],
  ["bytea", readBytes, "a\\\\b\\000"],
  ["timestamp", parseTimestamp, "0044-03-15 12:00:00.5+01:30 BC"],
  ["interval", parseInterval, "1 year -2 mons +3 days -04:05:06.7"],
  ["ISO interval", parseInterval, "P1Y-2M3DT4H5M-6.7S"],
  ["name", parseRoutineName, 'app."a""b"(text, int[])'],
  ["tokens", tokenize, "select E'a\\'' /* /* */ */ $x$ $x$, 1.5e3 -- c\n\"q\""],
  ["placeholders", (text) => parseTemplate(text, ["a"]), "select %(a)s, '%s', 5 %% 2;"],
  ["keywords", parseDsn, "host = a password='b \\' c'"],
  ["URL", parseDsn, "postgres://u:p%40@[::1]:1/d?a=b&c=d"],
  ["password file", (text) => findPassword(text, ["h", "1", "d", "u"]), "# c\nh:*:d:u:a\\:b"],
  ["exception", exceptionName, "Name::text"]
]
