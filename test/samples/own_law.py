def signed_rate(source, destination):
    return 4 * (destination.target * source.share - source.target * destination.share)
