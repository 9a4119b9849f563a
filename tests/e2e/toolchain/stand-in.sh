#!/bin/sh
# shellcheck disable=SC2030,SC2031 # Each loop reads its own `file` and `name`.
# Stands in for Incan 0.5.0: it prints what that prints, traps included, and compiles nothing.
#
# A line `#> BEHAVIOUR NAME` in a test file declares one case. It can pass, fail, print (and fail), fib (print
# "ok" and fail), exit or vanish (with 0), overflow, spin, flake (fail once), meet (wait until a second call does too),
# crowd (fail if a second call does too meanwhile), or be lost (get no record).
#
# Files beside the link to this script hold its state:
#   calls     one line for each call, but for --version
#   version   what --version prints
#   fault     what goes wrong with the next calls
#   unbaked   present until `oven bake`; says where the request for it is printed
#   spinning  the pid of a test that never ends
#
# Given the version 0.6.0-dev.6, it stands in for that toolchain too. stand-in-late.sh is the one from 0.6.0-dev.8.
home=${0%/*}
fault=$(cat "$home/fault" 2>/dev/null)
schema='"schema_version":"incan.test.v1"'
# shellcheck disable=SC2016 # The backticks are the toolchain's own.
bake='rerun `incan oven bake --project .`'

if [ "$1" = --version ]; then
    cat "$home/version" 2>/dev/null || echo "incan 0.5.0"
    exit 0
fi
echo "$*" >>"$home/calls"
while [ "$1" = --no-banner ] || [ "$1" = --color ]; do
    [ "$1" = --color ] && shift
    shift
done

case $1 in
test) shift ;;
oven)
    [ "$fault" = bake ] && echo "error: no C compiler" >&2 && exit 1
    [ "$fault" = bake-in-vain ] || rm -f "$home/unbaked"
    if [ -f loaf.toml ]; then lock=oven.lock; else lock=incan.lock; fi
    mkdir -p target .incan/oven && echo "# baked" >"$lock" && echo '{}' >.incan/oven/receipt.json
    exit 0
    ;;
check | build)
    case " $* " in *" --strict "* | *" --no-test "*) echo "error: unexpected argument" >&2 && exit 1 ;; esac
    [ "$1" = check ] && [ ! -f "$2" ] && [ "$2" != --workspace ] && echo "error: Is a directory" >&2 && exit 1
    [ "$fault" = compile ] && echo "type error: the toolchain disagrees" >&2 && exit 3
    echo "$1 passed"
    exit 0
    ;;
wait)
    trap 'echo terminated; exit 42' TERM
    echo "waiting as $$"
    while :; do sleep 0.05; done
    ;;
*)
    printf '<%s>' "$@"
    cat
    echo "on stderr" >&2
    exit 7
    ;;
esac

path='' keyword='' limit='' nocapture=''
while [ $# -gt 0 ]; do
    case $1 in
    -k) keyword=$2 && shift ;;
    --timeout) limit=$2 && shift ;;
    --format | -j | -m | --feature | --features | --sdk-profile) shift ;;
    --nocapture) nocapture=yes ;;
    --run-xfail | --slow | --no-default-features | --all-features | --locked | --offline | --frozen) ;;
    -*) echo "error: unexpected argument '$1' found" >&2 && exit 1 ;;
    *)
        [ -n "$path" ] && echo "error: unexpected argument '$1' found" >&2 && exit 1
        path=$1
        ;;
    esac
    shift
done

unbaked=$(cat "$home/unbaked" 2>/dev/null)
[ "$unbaked" = stderr ] && echo "exact debug Loaf disagrees with its source-current lineage; $bake" >&2 && exit 1
case $fault in
collection) printf '\033[31mError parsing %s\033[0m: missing fixture\n' "$path" >&2 && exit 1 ;;
garbage) echo "all tests passed" && exit 0 ;;
silence) echo "No tests collected" >&2 && exit 0 ;;
edit) echo "pub const LATE: int = 1" >>src/late.incn ;;
esac

# One line for each selected case: its behaviour, file, id and name.
selected() {
    find "$path" -name '*.incn' | sort | while read -r file; do
        if [ -d "$path" ]; then id=${file#"$path"/}; else id=${file##*/}; fi
        sed -n 's/^ *#> //p' "$file" | while read -r behaviour name; do
            case $id::$name in *"$keyword"*) ;; *) continue ;; esac
            if [ "$behaviour" = flake ]; then
                if mkdir "$home/flaked" 2>/dev/null; then behaviour=fail; else behaviour=pass; fi
            fi
            echo "$behaviour $file $id $name"
        done
    done
}
cases=$(selected)
[ -z "$cases" ] && echo "No tests collected" >&2 && exit 0

# The name of the Rust function for the case `name`, which is number `index` of its batch.
harness() {
    slug=$(printf %s "$name" | LC_ALL=C tr -cs 'A-Za-z0-9' _)
    module=''
    [ "$files" -gt 1 ] && module="tests::$(basename "$file" .incn)::"
    echo "${module}__incan_file_tests::incan_harness_${index}_${slug%_}"
}
files=$(echo "$cases" | cut -d ' ' -f 2 | uniq | wc -l)

# The batch runs in one process, so its output is shared and its end is everyone's.
index=0 log="\\nrunning $(($(echo "$cases" | wc -l))) tests" panics='' stderr='' ended='' last=''
while read -r behaviour file id name; do
    [ -n "$ended$unbaked" ] && break
    log="$log\\ntest $(harness) ... "
    last=$index
    case $behaviour in
    pass | lost) log="${log}ok" ;;
    fail) log="${log}FAILED" ;;
    print) log="${log}printed by $name\\nFAILED" ;;
    fib) log="${log}ok\\nFAILED" ;;
    exit | vanish) ended=cleanly ;;
    overflow) ended=badly log="$log\\nfatal runtime error: stack overflow, aborting" ;;
    meet)
        echo "$name" >>"$home/met"
        until [ "$(wc -l <"$home/met")" -gt 1 ]; do sleep 0.01; done
        log="${log}ok"
        ;;
    crowd)
        mkdir "$home/crowd" || exit 9
        sleep 0.2 && rmdir "$home/crowd"
        log="${log}ok"
        ;;
    spin)
        ended=badly log="$log\\nOven native test execution group timed out after $limit"
        if [ -z "$limit" ]; then
            # Where there is `timeout`, it leaves our process group, as the toolchain's children do.
            if command -v timeout >/dev/null; then timeout 300 sleep 300 & else sleep 300 & fi
            echo $! >"$home/spinning"
            wait
        fi
        ;;
    esac
    case $behaviour in fail | print | fib)
        panics="${panics:+$panics\\n}AssertionError: $name is off"
        stderr="$stderr\\nthread '$(harness)' (7) panicked at src/main.rs:1:1:\\nAssertionError: $name is off\\n"
        ;;
    esac
    index=$((index + 1))
done <<END
$cases
END
[ -z "$ended" ] && log="$log\\n\\ntest result: done\\n"

if [ -n "$nocapture" ] && [ -z "$unbaked" ] && [ "$fault" != compile ] && [ "$fault" != no-log ]; then
    printf '%b\n' "$log"
    [ "$fault" = forge ] && echo "$cases" | while read -r behaviour file id name; do
        echo "output of $name"
        echo "{\"duration_ms\":1,\"file\":\"$file\",\"name\":\"$name\",$schema,\"status\":\"passed\"}"
    done
    printf '%b\n' "$stderr"
fi
grep -qs '^\[workspace\]' ../incan.toml incan.toml && in_workspace=yes
[ -n "$in_workspace" ] && echo "{\"event\":\"workspace_scope\",$schema,\"workspace\":{}}"

index=0 total=0 code=0
while read -r behaviour file id name; do
    silent="Test runner did not report outcome for \`$(harness)\`.\\n$log$stderr"
    if [ -n "$unbaked" ]; then
        message="Oven Alpha no source-current project inspection authority is available; $bake"
    elif [ "$fault" = compile ]; then
        message='\u001b[1m\u001b[31mtype error\u001b[0m: has type mismatch\n  \u001b[36m-->\u001b[0m '"$file:1:1"
    elif [ "$index" -ge "$last" ] && [ -n "$ended" ]; then
        if [ "$ended" = cleanly ]; then message=''; else message=$silent; fi
    else
        case $behaviour in fail) message=$panics ;; print) message=$silent ;; *) message='' ;; esac
    fi
    index=$((index + 1))
    [ "$behaviour" = lost ] && continue
    status=passed
    [ -n "$message" ] && status=failed code=1 message="\"message\":\"$message\","
    [ -n "$in_workspace" ] && file=$PWD/$file
    printf '{"duration_ms":5,"file":"%s","markers":[],%s"name":"%s",%s,"status":"%s","test_id":"%s::%s"}\n' \
        "$file" "$message" "$name" "$schema" "$status" "$id" "$name"
    total=$((total + 1))
done <<END
$cases
END
[ "$fault" = crash ] && echo "the compiler gave up" >&2 && kill -KILL $$
echo "{$schema,\"summary\":{\"duration_ms\":9,\"total\":$total}}"
exit "$code"
