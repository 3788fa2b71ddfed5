# The perl workload: splits generated text into a hash of nested records, and frees it all, in rounds.
use strict;
use warnings;

my $ROUNDS = 3;
my $LINES  = 8_000;

sub make_line {
    return join ' ', map { 'w' x (1 + int rand 6) . int rand 5000 } 1 .. 8;
}

sub concordance {
    my ($lines) = @_;
    my %places;
    for my $number (0 .. $#$lines) {
        my $previous = '';
        for my $word (split / /, $lines->[$number]) {
            push @{ $places{$word} }, { line => $number, context => "$previous $word" };
            $previous = $word;
        }
    }
    return \%places;
}

srand 1;
my $checksum = 0;
for (1 .. $ROUNDS) {
    my $places = concordance([ map { make_line() } 1 .. $LINES ]);
    for my $word (sort keys %$places) {
        my $entry = join ';', map { "$_->{line}:$_->{context}" } @{ $places->{$word} };
        $checksum = ($checksum * 31 + unpack '%32C*', $entry) % 1_000_000_007;
    }
}
print "checksum $checksum\n";
